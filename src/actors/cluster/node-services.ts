import type { Kernel } from '../runtime/extension.js';
import type { Bucket } from './membership/bucket.js';
import type { Roster } from './membership/member-list.js';
import type { Register } from './membership/member-store.js';
import type { Membership } from './membership/membership.js';
import type { NodeSettings } from './options.js';
import type { AddressBook } from './remoting/ref-resolver.js';
import type { Post } from './remoting/remote-messaging.js';
import type { Transport } from './remoting/transport.js';

/** The parts of one node that sharding is built on. */
export interface Parts {
  readonly system: Kernel;
  readonly settings: NodeSettings;
  readonly transport: Transport;
  readonly bucket: Bucket;
  readonly roster: Roster;
  readonly register: Register;
  readonly membership: Membership;
  readonly book: AddressBook;
  readonly post: Post;
}

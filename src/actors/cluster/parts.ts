import type { Kernel } from '../runtime/extension.js';
import type { Bucket } from './membership/bucket.js';
import type { Membership } from './membership/membership.js';
import type { Register } from './membership/register.js';
import type { Roster } from './membership/roster.js';
import type { NodeSettings } from './options.js';
import type { AddressBook } from './remoting/address-book.js';
import type { Post } from './remoting/post.js';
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

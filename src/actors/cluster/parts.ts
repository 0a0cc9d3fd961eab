import type { Kernel } from '../runtime/kernel.js';
import type { AddressBook } from './address-book.js';
import type { Bucket } from './bucket.js';
import type { Membership } from './membership.js';
import type { NodeSettings } from './options.js';
import type { Post } from './post.js';
import type { Register } from './register.js';
import type { Roster } from './roster.js';
import type { Transport } from './transport.js';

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

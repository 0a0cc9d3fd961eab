import type { Kernel } from '../runtime/extension.js';
import type { Bucket } from './membership/bucket.js';
import type { MemberList } from './membership/member-list.js';
import type { MemberStore } from './membership/member-store.js';
import type { Membership } from './membership/membership.js';
import type { NodeSettings } from './options.js';
import type { RefResolver } from './remoting/ref-resolver.js';
import type { RemoteMessaging } from './remoting/remote-messaging.js';
import type { Transport } from './remoting/transport.js';

/** The services of one node that sharding is built on. `ClusterNode` creates them. */
export interface NodeServices {
  readonly system: Kernel;
  readonly settings: NodeSettings;
  readonly transport: Transport;
  readonly bucket: Bucket;
  readonly members: MemberList;
  readonly memberStore: MemberStore;
  readonly membership: Membership;
  readonly resolver: RefResolver;
  readonly messaging: RemoteMessaging;
}

export type { ClusterState, Member, MemberStatus } from '../../probe/observed.js';
export { fencingToken, joinCluster, passivate, type Cluster, type Region } from './cluster.js';
export type { ClusterOptions, RefAddresses, RegionOptions, Serializer, SingletonOptions } from './options.js';
export type { ClusterEvent } from './membership/events.js';

import type { ClusterState, Member } from '../../../probe/observed.js';

/** A change in how this node sees the cluster. */
export type ClusterEvent =
  | { readonly type: 'MemberChanged'; readonly member: Member }
  | { readonly type: 'LeaderChanged'; readonly leader: string | undefined }
  | { readonly type: 'OldestChanged'; readonly oldest: string | undefined };

/** The events that lead from nothing to `state`. */
export function eventsUpTo({ members, leader, oldest }: ClusterState): ClusterEvent[] {
  return [
    ...members.map((member) => ({ type: 'MemberChanged', member }) as const),
    { type: 'LeaderChanged', leader },
    { type: 'OldestChanged', oldest },
  ];
}

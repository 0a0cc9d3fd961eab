import type { VNode } from 'preact';
import type { ClusterRow } from '../../api.js';
import { useLive } from '../client.js';
import { whole } from '../format.js';
import { Card, Empty, Table, Waiting } from '../parts.js';

type MembershipView = ClusterRow['pictures'][number];

const TONES: Record<string, string> = { up: 'good', joining: 'notice', leaving: 'warning' };

function MemberAsSeen({ view, name }: { view: MembershipView | undefined; name: string }): VNode {
  const member = view?.members.find((it) => it.name === name);
  if (view === undefined || member === undefined) return <span class="faint">{view ? 'unknown' : 'no answer'}</span>;
  return (
    <span class="marks">
      <span class={`badge ${TONES[member.status] ?? 'critical'}`}>{member.status}</span>
      {view.leader === name && <span class="badge role">leader</span>}
      {view.oldest === name && <span class="badge role">oldest</span>}
    </span>
  );
}

function OneCluster({ cluster: { system, pictures } }: { cluster: ClusterRow }): VNode {
  const members = new Map(pictures.flatMap((view) => view.members.map(({ name, roles }) => [name, roles] as const)));
  const names = [...members.keys()].sort();
  const agreed =
    new Set(pictures.map(({ members, leader, oldest }) => JSON.stringify([members, leader, oldest]))).size === 1;
  const loads = pictures
    .flatMap(({ node, regions }) => regions.map((load) => ({ node, ...load })))
    .sort((a, b) => a.region.localeCompare(b.region) || a.node.localeCompare(b.node));
  const verdict = (
    <span class={`badge ${agreed ? 'good' : 'warning'}`}>
      {agreed ? 'The nodes that answer agree' : 'The nodes disagree'}
    </span>
  );
  return (
    <>
      <Card title={`The members of ${system}`} aside={verdict}>
        <Table
          titles={['Member', ...names.map((name) => `As ${name} sees it`)]}
          rows={names.map((name) => [
            <>
              <strong>{name}</strong>{' '}
              <span class="faint">
                {[name === pictures[0]!.node && 'this node', ...members.get(name)!].filter(Boolean).join(', ')}
              </span>
            </>,
            ...names.map((viewer) => (
              <MemberAsSeen key={viewer} view={pictures.find(({ node }) => node === viewer)} name={name} />
            )),
          ])}
        />
      </Card>
      {loads.length > 0 && (
        <Card title="Regions and singletons">
          <Table
            titles={['Name', 'Node', '#Shards', '#Entities', '#Messages held back']}
            rows={loads.map(({ region, node, shards, entities, buffered }) => [
              region,
              node,
              whole(shards),
              whole(entities),
              whole(buffered),
            ])}
          />
        </Card>
      )}
    </>
  );
}

export function ClusterView(): VNode {
  const answer = useLive('cluster');
  if (answer.data === undefined) return <Waiting answer={answer} />;
  if (answer.data.length === 0) return <Empty>No instrumented system is in a cluster.</Empty>;
  return (
    <>
      {answer.data.map((cluster, index) => (
        <OneCluster key={index} cluster={cluster} />
      ))}
    </>
  );
}

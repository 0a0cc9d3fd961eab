import type { VNode } from 'preact';
import type { ActorDetail } from '../../api.js';
import { linkTo } from '../address.js';
import { useLive } from '../client.js';
import { percentile, time, whole } from '../format.js';
import { Card, Empty, Meter, Outdated, Pairs, Table } from '../parts.js';

function SetCard({ set: { name, own, figures, types, typeFigures } }: { set: NonNullable<ActorDetail['set']> }): VNode {
  const allTime = Object.values(typeFigures).reduce((sum, it) => sum + it.time, 0);
  return (
    <Card title={own ? 'Its own series' : `Its group, ${name}`} aside={<span class="faint">since the start</span>}>
      <Pairs
        pairs={[
          ['Actors', whole(figures.running)],
          ['Messages', whole(figures.messages)],
          ['Handler mean', time(figures.processing.mean)],
          ['Handler p99', percentile(figures.processing.p99)],
          ['Wait p99', percentile(figures.waiting.p99)],
          ['Failures', whole(figures.errors)],
        ]}
      />
      {types.length > 0 && (
        <Table
          titles={['Message type', '#Handled', '#Mean', '#Failures', 'Share of time']}
          rows={types.map(([type, handled]) => [
            type,
            whole(handled),
            time(handled === 0 ? null : typeFigures[type]!.time / handled),
            whole(typeFigures[type]!.failures),
            <Meter key={type} share={typeFigures[type]!.time / allTime} />,
          ])}
        />
      )}
    </Card>
  );
}

export function ActorPanel({ system, path, id }: { system: string; path: string; id: string | undefined }): VNode {
  const answer = useLive('actor', { system, path, id });
  const actor = answer.data;
  const traces = <a href={linkTo('traces', { actor: system + path })}>Its traces</a>;
  if (actor === undefined) {
    return (
      <Card title={path} aside={traces}>
        <Empty>{answer.problem?.message ?? 'Loading…'}</Empty>
      </Card>
    );
  }
  return (
    <div class="stack">
      <Card title={path} aside={traces}>
        <Outdated answer={answer} />
        <Pairs
          pairs={[
            ['Class', actor.className],
            ['Dispatcher', actor.dispatcher],
            ['Mailbox', whole(actor.mailbox)],
            ['Stash', whole(actor.stash)],
            ['Restarts', whole(actor.restarts)],
            [
              'Handling',
              actor.handling === null ? 'nothing' : `${actor.handling.type}, for ${time(actor.handling.age)}`,
            ],
          ]}
        />
      </Card>
      {actor.set === null ? (
        <Empty>This actor is not measured. The settings below say why.</Empty>
      ) : (
        <SetCard set={actor.set} />
      )}
      <Card title="What applies to it, and why">
        <Table
          titles={['Setting', 'Value', 'Decided by', 'Source']}
          rows={actor.decisions.map(({ setting, value, rule, source }) => [
            <code key={setting}>{setting}</code>,
            value,
            rule,
            source,
          ])}
        />
      </Card>
    </div>
  );
}

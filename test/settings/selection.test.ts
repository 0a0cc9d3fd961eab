/** Who is traced and measured. */
import { explain, instrument, mdc, span } from 'actorscope';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileGlob } from '../../src/settings/patterns/glob.js';
import { actor, bareSystem, echo, fail, obey, observedSystem } from '../support/actors.js';
import { fileWith } from '../support/settings.js';

const PATHS = ['boss', 'boss/clerk-1', 'boss/clerk-2', 'boss/clerk-1/pen', 'pool/0', 'odd.(name)'];

/** Sends one message to each actor of a small tree, and tells what came of it. */
async function office(settings, telemetry = {}) {
  const made = observedSystem(settings, { dispatchers: { io: {} } });
  const { system, clock, spans, scrape } = made;
  const child = (context, factory, name) => context.spawn(factory, { name, telemetry: telemetry[name] });
  const clerk = actor('Clerk', obey, {
    create: (context) => context.self.path.endsWith('1') && child(context, actor('Pen'), 'pen'),
  });
  child(
    system,
    actor('Boss', obey, { create: (context) => ['clerk-1', 'clerk-2'].map((name) => child(context, clerk, name)) }),
    'boss',
  );
  child(system, actor('Odd'), 'odd.(name)');
  system.spawnRouter(actor('Worker'), { name: 'pool', size: 1, dispatcher: 'io', telemetry: telemetry.pool });
  const poke = async () => {
    for (const path of PATHS) system.find(`/user/${path.replace('/0', '')}`).tell({ type: path });
    await clock.advance();
  };
  await poke();
  const labelled = (label) =>
    Object.fromEntries(
      [...scrape().matchAll(/^actor_messages_processed_total.*actor_message_type="(.*)"/gm)].map(([line, path]) => [
        path,
        new RegExp(`${label}="(.*?)"`).exec(line)?.[1],
      ]),
    );
  const inOrder = (has) => PATHS.filter(has);
  return {
    ...made,
    poke,
    labelled,
    traced: () => inOrder((path) => spans().some(({ attributes }) => attributes['actor.message.type'] === path)),
    measured: () => inOrder((path) => path in labelled('actor_group')),
    tracked: () => inOrder((path) => labelled('actor_path')[path] === `/user/${path}`),
  };
}

describe('patterns', () => {
  it.each([
    ['/user/boss', ['boss']],
    ['/user/bos', []],
    ['/user/*', ['boss', 'odd.(name)']],
    ['user/boss/clerk-?', ['boss/clerk-1', 'boss/clerk-2']],
    ['/user/boss?clerk-1', []],
    ['glob:/user/boss/**', ['boss/clerk-1', 'boss/clerk-2', 'boss/clerk-1/pen']],
    ['app/user/boss', ['boss']],
    ['other/user/boss', []],
    ['*/user/pool/*', ['pool/0']],
    ['**/pen', ['boss/clerk-1/pen']],
    ['/user/odd.(name)', ['odd.(name)']],
    ['/user/b.ss', []],
    ['regex:/user/boss/clerk-[2-9]|/user/boss', ['boss', 'boss/clerk-2']],
    ['regex:.*pen', ['boss/clerk-1/pen']],
    ['class:?e*', ['boss/clerk-1/pen']],
  ])('%s selects %j', async (includes, paths) => {
    const { traced, measured, tracked } = await office({
      tracing: { actors: { includes } },
      metrics: { actors: { includes }, track: { includes } },
    });
    expect([traced(), measured(), tracked()]).toEqual([paths, paths, paths]);
  });

  it('must match an include and no exclude', async () => {
    const lists = { includes: ['/user/boss/*', '/user/pool/*'], excludes: ['**-2', 'class:Worker'] };
    expect(
      await office({ tracing: { actors: lists }, metrics: { actors: lists } }).then(
        (it) => (it.shutdown(), [it.traced(), it.measured()]),
      ),
    ).toEqual([['boss/clerk-1'], ['boss/clerk-1']]);
  });

  it('mean what the same regular expression would, without its backtracking', () => {
    const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
    const property = fc.property(text('a', 'b', '/', '*', '*', '?'), text('a', 'b', '/'), (glob, value) => {
      const source = glob.replace(/\*{2,}|\*|\?/g, (mark) => ({ '*': '[^/]*', '?': '[^/]' })[mark] ?? '.*');
      expect(compileGlob(glob)(value)).toBe(new RegExp(`^${source}$`).test(value));
    });
    fc.assert(property, { seed: 8, numRuns: 5000 });
    expect(compileGlob(`${'**a'.repeat(100)}b`)('a'.repeat(5000))).toBe(false);
  });
});

describe('series', () => {
  it('are by the chain of classes, with none tracked, by default', async () => {
    const { labelled, tracked, traced } = await office();
    expect(PATHS.map((path) => labelled('actor_group')[path])).toEqual([
      '/user/Boss',
      '/user/Boss/Clerk',
      '/user/Boss/Clerk',
      '/user/Boss/Clerk/Pen',
      '/user/Router/Worker',
      '/user/Odd',
    ]);
    expect([tracked(), traced()]).toEqual([[], PATHS]);
  });

  it('are by the first group that matches, and each actor counts once', async () => {
    const groups = {
      seniors: { includes: '/user/boss**', excludes: ['**-2', '**/pen'] },
      clerks: { includes: 'class:Clerk' },
    };
    const metrics = {
      groups,
      track: { includes: '/user/boss/*', excludes: '**-2' },
      autoGrouping: { includes: ['/user/*', '**/pen'], excludes: 'class:Pen' },
    };
    const { labelled, tracked, metric } = await office({ metrics });
    expect(PATHS.map((path) => labelled('actor_group')[path])).toEqual([
      'seniors',
      'seniors',
      'clerks',
      '_other',
      '_other',
      '/user/Odd',
    ]);
    expect([tracked(), metric('actor_messages_processed_total'), metric('actor_running')]).toEqual([
      ['boss/clerk-1'],
      6,
      6,
    ]);
  });

  it('are one for each actor with the doomsday wildcard', async () => {
    expect((await office({ metrics: { track: { includes: '**' }, doomsdayWildcard: true } })).tracked()).toEqual(PATHS);
  });

  it.each([
    [{ includes: 'app/user/pool' }, 1],
    [{ includes: '/user/other' }, undefined],
    [{ excludes: '/user/pool' }, undefined],
  ])('are kept for the routers %j', async (routers, count) => {
    const { metric, measured } = await office({ metrics: { routers } });
    expect([
      metric('actor_router_routing_duration_seconds_count'),
      metric('actor_running', { actor_router: '/user/pool' }),
      measured(),
    ]).toEqual([count, count, PATHS]);
  });

  it.each([[{ includes: 'app/io' }], [{ includes: 'io' }], [{ excludes: 'default' }]])(
    'are kept for the dispatchers %j',
    async (dispatchers) => {
      const { metric } = await office({ metrics: { dispatchers } });
      expect(
        ['io', 'default'].map((name) => metric('actor_dispatcher_queue_size', { actor_dispatcher: name })),
      ).toEqual([0, undefined]);
    },
  );

  it('have mailbox gauges unless they are off, for all or for one', async () => {
    const { metric } = await office({
      metrics: { mailboxSize: false },
      actors: { '/user/boss': { metrics: { mailboxSize: true } } },
    });
    expect(
      ['Boss', 'Clerk'].map((name) => [
        metric('actor_mailbox_size', { actor_class: name }),
        metric('actor_mailbox_peak_size', { actor_class: name }),
      ]),
    ).toEqual([
      [0, 1],
      [undefined, undefined],
    ]);
  });
});

describe("one actor's settings", () => {
  const off = { tracing: { enabled: false }, metrics: { enabled: false } };

  it('stay with it, unless they are propagated, to any depth', async () => {
    const alone = await office({ actors: { '/user/boss': off } });
    expect([alone.traced(), alone.measured()]).toEqual([PATHS.slice(1), PATHS.slice(1)]);
    instrument(alone.system, { actors: { '/user/boss': { ...off, propagateToChildren: true } } });
    expect(alone.metric('actor_running')).toBe(2);
  });

  it('come, key by key, from spawn options, then later entries, then the nearest ancestor', async () => {
    const actors = {
      '/user/boss': { propagateToChildren: true, tracing: { enabled: false }, metrics: { group: 'far', track: true } },
      '/user/boss/*': { metrics: { group: 'earlier' } },
      'class:Clerk': { metrics: { group: 'later' } },
    };
    const { labelled, traced, tracked } = await office(
      { actors },
      { 'clerk-1': { propagateToChildren: true, metrics: { group: 'near' } }, pen: { tracing: { enabled: true } } },
    );
    expect(PATHS.slice(0, 4).map((path) => labelled('actor_group')[path])).toEqual(['far', 'near', 'later', 'near']);
    expect([traced(), tracked()]).toEqual([PATHS.slice(3), PATHS.slice(0, 4)]);
  });

  it("reach a router's routees, and the children of a restart", async () => {
    const quiet = { propagateToChildren: true, tracing: { enabled: false } };
    const { system, clock, poke, traced } = await office({}, { boss: quiet, pool: { tracing: { enabled: false } } });
    system.find('/user/boss').tell(fail());
    await clock.advance(100).then(poke);
    expect(traced()).toEqual(['odd.(name)']);
  });

  it('can turn on what the lists leave out, but not what an off switch has', async () => {
    const on = { boss: { tracing: { enabled: true }, metrics: { enabled: true } } };
    const listed = await office({ tracing: { actors: { includes: [] } }, metrics: { actors: { includes: [] } } }, on);
    expect([listed.traced(), listed.measured()]).toEqual([['boss'], ['boss']]);
    instrument(listed.system, {
      configFile: fileWith('off.conf', 'tracing { enabled = off, auto-trace = on }, metrics.enabled = off'),
    });
    await listed.poke();
    expect([listed.spans().length, listed.measured()]).toEqual([1, []]);
  });

  it('are reported, and fail no spawn, when they are wrong', async () => {
    const { traced, messages } = await office({}, { boss: { tracing: { enabled: false, strat: false } } });
    expect([traced(), messages()]).toEqual([
      PATHS.slice(1),
      [expect.stringMatching(/option of Boss.*tracing.strat.*start/s)],
    ]);
  });

  it.each([
    ['off', []],
    ['on', ['  actor.receive: Quiet.string']],
  ])('leave an untraced actor passing context on (auto-trace: %s)', async (autoTrace, middle) => {
    const { system, clock, spanTree, spans } = observedSystem({ tracing: { autoTrace } });
    const last = system.spawn(actor('Last', () => void span(mdc.get('name'), () => {})));
    const quiet = system.spawn(
      actor('Quiet', (message) => last.tell(message)),
      { name: 'quiet', telemetry: off },
    );
    mdc.run({ name: 'work' }, () => span('request', () => quiet.tell('x')));
    await clock.advance();
    const indent = '  '.repeat(middle.length + 1);
    expect(spanTree()).toEqual(['request', ...middle, `${indent}actor.receive: Last.string`, `${indent}  work`]);
    expect(spans().at(-2).attributes['actor.sender.path']).toBe('/user/quiet');
  });
});

describe('which messages begin a trace', () => {
  class Order {}
  class RushOrder extends Order {}
  const MESSAGES = ['text', 7, new RushOrder(), { type: 'Heartbeat' }, { type: 'Pay', urgent: true }, { type: 'Pay' }];

  async function begun(tracing, telemetry, inside = (send) => send()) {
    const { system, clock, spans, metric } = observedSystem({ tracing });
    const ref = system.spawn(actor('A'), { name: 'a', telemetry });
    inside(() => MESSAGES.forEach((message) => ref.tell(message)));
    await clock.advance();
    const types = spans()
      .flatMap(({ attributes }) => attributes['actor.message.type'] ?? [])
      .join(' ');
    return metric('actorscope_errors_total') === 0 ? types : `${types} (faults)`;
  }
  const ALL = 'string number RushOrder Heartbeat Pay Pay';

  it.each([
    [{}, ALL],
    [{ includes: [String], excludes: [Number] }, 'string'],
    [{ excludes: ['Heart*', 'regex:(str|num).*'] }, 'RushOrder Pay Pay'],
    [{ includes: [Order, (message) => message.urgent] }, 'RushOrder Pay'],
    [{ includes: ['Pay', 'class:Rush*'], excludes: [(message) => message.urgent] }, 'RushOrder Pay'],
    [{ excludes: [(message) => message.type.startsWith('H')] }, 'string number RushOrder Pay Pay (faults)'],
  ])('by type, class and predicate (%#)', async (messages, types) => {
    expect(await begun({ messages })).toBe(types);
  });

  it("by one actor's own lists", async () => {
    expect(
      await begun({ messages: { includes: 'string' } }, { tracing: { messages: { includes: [], excludes: 'Pay' } } }),
    ).toBe('string number RushOrder Heartbeat');
  });

  it.each([
    [{ start: { excludes: '/user/a' } }, undefined],
    [{ start: { includes: '/user/b' } }, undefined],
    [{}, { tracing: { start: false } }],
  ])('none at an actor that may not start (%#)', async (tracing, telemetry) => {
    expect(await begun(tracing, telemetry)).toBe('');
  });

  it('does not matter inside a trace', async () => {
    expect(
      await begun({ messages: { excludes: '*' }, start: { includes: [] } }, undefined, (send) => span('request', send)),
    ).toBe(ALL);
  });

  it.each(
    [
      [(message, { inTrace }) => inTrace || message === 7, 'number', ALL],
      [(message) => message.type !== 'Pay', 'string number RushOrder Heartbeat', 'string number RushOrder Heartbeat'],
      [fail(), `${ALL} (faults)`, `${ALL} (faults)`],
    ].flatMap(([filter, outside, inside]) => [
      [filter, undefined, outside],
      [filter, (send) => span('request', send), inside],
    ]),
  )('tracing.filter drops a span anywhere (%#)', async (filter, where, types) => {
    expect(await begun({ filter }, undefined, where)).toBe(types);
  });

  it('leaves the messages that follow an excluded one free to begin one', async () => {
    const { system, spanTree } = observedSystem({ tracing: { messages: { excludes: 'Tick' } } });
    const worker = system.spawn(actor('Worker', echo));
    await system.spawn(actor('Poller', (_, sender) => worker.tell({ type: 'Job' }, sender))).ask({ type: 'Tick' });
    expect(spanTree()).toEqual(['actor.receive: Worker.Job']);
  });
});

describe('explain()', () => {
  it('names the rule and the source of each decision', async () => {
    const configFile = fileWith(
      'a.conf',
      'actors."/user/boss" {\n  propagate-to-children = on\n  tracing.enabled = off\n}\nmetrics.track.includes = "**/pen"',
    );
    const { system } = await office(
      { configFile, tracing: { start: { excludes: 'class:Pen' } } },
      { pen: { thresholds: { mailboxSize: 5 } } },
    );
    const explanation = explain(system, '/user/boss/clerk-1/pen');
    const decisions = Object.fromEntries(
      explanation.decisions.map(({ setting, value, rule, source }) => [setting, [value, rule, source]]),
    );
    expect(decisions).toMatchObject({
      'tracing.enabled': [false, 'actors."/user/boss".tracing.enabled, inherited from /user/boss', `${configFile}:3`],
      'tracing.start': [false, 'tracing.start.excludes has "class:Pen"', 'options'],
      'metrics.track': [true, 'metrics.track.includes has "**/pen"', `${configFile}:5`],
      'metrics.group': ['/user/Boss/Clerk/Pen', 'metrics.auto-grouping.includes has "**"', 'defaults'],
      'thresholds.mailbox-size': [5, 'telemetry.thresholds.mailbox-size', 'spawn options'],
    });
    expect(String(explanation)).toMatch(/^app\/user\/boss\/clerk-1\/pen \(Pen\)\n {2}tracing.enabled +off +actors/);
    expect(explain(system, '/user/boss/not-yet')).toMatchObject({
      className: '?',
      decisions: expect.arrayContaining([expect.objectContaining({ setting: 'tracing.enabled', value: false })]),
    });
  });

  it('says what it cannot explain', () => {
    expect(() => explain(bareSystem().system, '/user/a')).toThrow('not instrumented');
    expect(() => explain(observedSystem().system, 'a')).toThrow("not an actor's path");
  });
});

/** Node.js runs a socket's listeners in the async context that opened it. These are the remedies of docs/tracing.md. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { mdc, traceToken, withNewTrace } from 'actorscope';
import { expect, it, onTestFinished } from 'vitest';
import { actor, obey, observedSystem } from '../../support/actors.js';
import { eventually } from '../../support/processes.js';

/** A handler in the flow "login" opens a socket, on which two quotes arrive. Returns what their handlers saw. */
async function quotesOver(open, onData = (tell) => tell()) {
  const { system, clock, spans } = observedSystem();
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const seen = [];
  const quotes = system.spawn(actor('Quotes', () => void seen.push([traceToken(), mdc.get('user')])));
  const login = () =>
    open(() => connect(server.address().port, '127.0.0.1')).on('data', () => onData(() => quotes.tell('quote')));
  const feed = system.spawn(actor('Feed', obey));
  const accepted = once(server, 'connection');
  mdc.run({ user: 'ada' }, () => withNewTrace('login', () => feed.tell(login), { token: 'login' }));
  await clock.advance(0);
  const [peer] = await accepted;
  onTestFinished(() => void (peer.end(), server.close()));
  for (const count of [1, 2]) {
    peer.write('quote');
    await eventually(async () => (await clock.advance(0), expect(seen).toHaveLength(count)));
  }
  const loginTrace = spans().find(({ name }) => name === 'login').traceId;
  const joined = spans().filter((span) => span.name.includes('Quotes.') && span.traceId === loginTrace);
  return { tokens: seen.map(([token]) => token), users: seen.map(([, user]) => user), joined: joined.length };
}

it('leaves a socket in the flow of the handler that opened it', async () => {
  expect(await quotesOver((open) => open())).toEqual({ tokens: ['login', 'login'], users: ['ada', 'ada'], joined: 2 });
});

it('begins a flow for each message from a socket that was opened in the root context', async () => {
  const { tokens, users, joined } = await quotesOver((open) => context.with(ROOT_CONTEXT, open));
  expect([new Set(['login', ...tokens]).size, users, joined]).toEqual([3, [undefined, undefined], 0]);
});

it('begins a flow for each event under withNewTrace(), and keeps the MDC fields', async () => {
  const { tokens, users, joined } = await quotesOver(
    (open) => open(),
    (tell) => withNewTrace('quote', tell),
  );
  expect([new Set(['login', ...tokens]).size, users, joined]).toEqual([3, ['ada', 'ada'], 0]);
});

/** Runs the shop as a cluster on this machine, with sharded baskets and one catalogue. */
import { end, findNats, findNode, findNodes, FOLDER, startNats, startNode } from './processes.js';

const USAGE = `Usage: npm run cluster -- <command>
  start [N]        Starts nats-server and N nodes, 3 by default
  stop             Stops them all
  status           Shows each node's URLs, and how it sees the cluster
  node start N...  Starts these nodes, from 1 to 9
  node stop N...   Has them leave
  node kill N...   Ends them with SIGKILL
  node down N...   Has another node mark them as down`;

function checked(numbers: string[]): string[] {
  if (numbers.length === 0 || numbers.some((number) => !/^[1-9]$/.test(number))) throw new Error(USAGE);
  return numbers;
}

async function status(): Promise<void> {
  const nodes = await findNodes();
  for (const { name, origin, consoleUrl, metricsUrl, members, leader, oldest } of nodes) {
    const seen = members.map(
      (it) => `${it.name} ${it.status}${it.name === leader ? ' (leader)' : ''}${it.name === oldest ? ' (oldest)' : ''}`,
    );
    console.log(
      `${name}\n  Shop:    ${origin}/api/products\n  Console: ${consoleUrl}#/cluster\n  Metrics: ${metricsUrl}\n  Sees:    ${seen.join(', ')}`,
    );
  }
  console.log(nodes.length === 0 ? 'No node is running.' : `The logs are in ${FOLDER}.`);
}

async function onNode(action: string, name: string): Promise<void> {
  if (action === 'start') return void (await startNode(name, await startNats()));
  if (action === 'down') {
    const other = (await findNodes()).find((node) => node.name !== name);
    if (other === undefined) throw new Error('It takes another running node to mark one as down.');
    const response = await fetch(`${other.origin}/down/${name}`, { method: 'POST' });
    if (!response.ok) throw new Error(await response.text());
    return;
  }
  if (action !== 'stop' && action !== 'kill') throw new Error(USAGE);
  const node = await findNode(name);
  if (node === undefined) throw new Error(`${name} is not running.`);
  await end(name, node.pid, action === 'stop' ? 'SIGTERM' : 'SIGKILL');
}

const [command, ...rest] = process.argv.slice(2);
try {
  if (command === 'start') {
    const count = Number(checked([rest[0] ?? '3'])[0]);
    const nats = await startNats();
    await Promise.all(Array.from({ length: count }, (_, index) => startNode(`node-${index + 1}`, nats)));
  } else if (command === 'stop') {
    await Promise.all((await findNodes()).map(({ name, pid }) => end(name, pid, 'SIGTERM')));
    const nats = await findNats();
    if (nats !== undefined) await end('nats', nats.pid, 'SIGTERM');
  } else if (command === 'node') {
    for (const number of checked(rest.slice(1))) await onNode(rest[0]!, `node-${number}`);
  } else if (command !== 'status') {
    throw new Error(USAGE);
  }
  await status();
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}

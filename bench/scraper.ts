/** Stands for Prometheus: scrapes when it is told to, and answers with the total of processed messages. */
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { totalIn } from './contender.js';

async function processedMessages(): Promise<number> {
  const [response] = (await once(get(process.argv[2]!), 'response')) as [IncomingMessage];
  let total = 0;
  let rest = '';
  for await (const chunk of response.setEncoding('latin1')) {
    const text = rest + (chunk as string);
    const end = text.lastIndexOf('\n') + 1;
    if (text.includes('actor_messages')) total += totalIn(text.slice(0, end), 'actor_messages_processed_total');
    rest = text.slice(end);
  }
  return total;
}

process.on('message', () => void processedMessages().then((total) => process.send!(total)));
process.send!('ready');

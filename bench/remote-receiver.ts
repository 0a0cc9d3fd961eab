import { link } from './remote.js';

await link(process.argv[2]!, process.argv[3]!, 'receiver');
process.on('disconnect', () => process.exit()).send!('ready');

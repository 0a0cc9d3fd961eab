import { exitWithParent } from './ours.js';
import { link } from './remote.js';

await link(process.argv[2]!, process.argv[3]!, 'receiver');
exitWithParent();
process.send!('ready');

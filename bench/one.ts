/** One contender on one workload: `one.js <workload> <contender>`. It takes slices, or else prints its figures. */
import { CASES } from './cases.js';
import { exitWithParent } from './ours.js';
import { serve } from './session.js';

const [workload = '', contender = ''] = process.argv.slice(2);
const chosen = CASES[workload]!;
if ('open' in chosen) {
  exitWithParent();
  serve(await chosen.open(contender));
} else {
  console.log(JSON.stringify(await chosen.run(contender)));
  process.exit();
}

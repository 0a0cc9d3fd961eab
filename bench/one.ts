/** Runs one contender on one workload, and prints its figures: `node --expose-gc one.js <workload> <contender> <ms>`. */
import { CASES } from './cases.js';

const [workload = '', contender = '', ms = '500'] = process.argv.slice(2);
console.log(JSON.stringify(await CASES[workload]!.run(contender, Number(ms))));
process.exit();

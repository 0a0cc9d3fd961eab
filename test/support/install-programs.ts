import { nodeBinary } from '../../bench/node-binary.js';
import { PROGRAMS } from './conda-programs.js';

for (const major of ['20', '22', '24', '26']) nodeBinary(major);
for (const install of Object.values(PROGRAMS)) install();

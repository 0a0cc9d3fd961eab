#!/usr/bin/env node
import { run } from './commands.js';

const { status, output, complaint } = run(process.argv.slice(2));
if (output !== undefined) console.log('%s', output);
if (complaint !== undefined) console.error('%s', complaint);
process.exitCode = status;

import { span } from 'actorscope';
import { startTelemetry } from 'actorscope/node';

const telemetry = await startTelemetry({ prometheus: { port: 0 } });
span('only', () => {});
if (process.argv[2] === 'shutdown') await telemetry.shutdown();
if (process.argv[2] === 'exit') process.exit();

/** A program whose flow throws from a timer. Its argument says which logger it has. */
import { instrument, withNewTrace } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import winston from 'winston';

const loggers = {
  pino: () => pino({ customLevels: { low: 1, mid: 2, high: 3 }, useOnlyCustomLevels: true, level: 'low' }),
  winston: () => winston.createLogger({ transports: [new winston.transports.Console()] }),
};

instrument(new ActorSystem('app'), { configFile: false, logger: loggers[process.argv[2]]() });
const crash = () => {
  throw new Error('100%s lost');
};
withNewTrace('request', () => setTimeout(crash), { token: 'order-1' });

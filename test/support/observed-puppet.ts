/** A puppet whose messages can use the telemetry API. */
import { trace } from '@opentelemetry/api';
import { explain, keepTrace, loggerFor, mdc, metricsFor, span, traceToken } from 'actorscope';
import Puppet from './puppet.js';

export default class Front extends Puppet {
  get tools() {
    const [logger, metrics] = [loggerFor(this.context), metricsFor(this.context)];
    return { ...super.tools, Back, logger, metrics, explain, keepTrace, mdc, span, traceToken, trace };
  }
}

export class Back extends Front {}

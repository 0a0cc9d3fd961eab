/** Checked by `tsc`. */
import { instrument, mdc, metricsFor } from 'actorscope';
import pino from 'pino';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { expectTypeOf } from 'vitest';

class Basket extends Actor<{ type: 'Add'; sku: string }> {
  receive(): void {
    // @ts-expect-error -- not a message of this actor
    this.context.scheduleOnce(1, 'tick');
    // @ts-expect-error -- a rate only grows
    metricsFor(this.context).createRate('r').withTags({ a: 1 }).decrement();
  }
}

class Shop extends ActorSystem {
  readonly till = 1;
}

const system = instrument(new Shop('shop'));
expectTypeOf(system).toEqualTypeOf<Shop>();

const basket = system.spawn(() => new Basket());
basket.tell({ type: 'Add', sku: 'A1' });
// @ts-expect-error -- not a message of this actor
basket.tell({ type: 'Remove' });
expectTypeOf(basket.ask<number>({ type: 'Add', sku: 'A1' })).toEqualTypeOf<Promise<number>>();

instrument(system, {
  tracing: { messages: { excludes: [Date, 'Tick', (message: { quiet: boolean }) => message.quiet] } },
});
// @ts-expect-error -- the process's setting
instrument(system, { serviceName: 'shop' });
// @ts-expect-error -- a system's setting
void startTelemetry({ thresholds: {} });

interface Request {
  tenant: string;
}
declare const request: Request;
mdc.run(request, () => metricsFor(system).createRate('r').withTags(request).mark());
instrument(system, {
  logger: pino({ customLevels: { audit: 35 } }),
  messageType: (message: Request) => message.tenant,
});

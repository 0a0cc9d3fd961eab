/** Checked by `tsc`. */
import { registerWithPromClient } from 'actorscope';
import client, { type OpenMetricsContentType } from 'prom-client';
import { expectTypeOf } from 'vitest';

expectTypeOf(registerWithPromClient(client.register)).toEqualTypeOf<() => void>();
registerWithPromClient(new client.Registry<OpenMetricsContentType>());
registerWithPromClient(new client.AggregatorRegistry());
// @ts-expect-error -- the module is not a registry
registerWithPromClient(client);

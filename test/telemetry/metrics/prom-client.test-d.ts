/** Checked by `tsc`. */
import { registerMetrics } from 'actorscope';
import client, { type OpenMetricsContentType } from 'prom-client';
import { expectTypeOf } from 'vitest';

expectTypeOf(registerMetrics(client.register)).toEqualTypeOf<() => void>();
registerMetrics(new client.Registry<OpenMetricsContentType>());
registerMetrics(new client.AggregatorRegistry());
// @ts-expect-error -- the module is not a registry
registerMetrics(client);

import { loggerFor } from '../../index.js';
import { observeSystem, type AdapterSystem, type ObserveOptions } from '../adapter/index.js';
import type { Broker, Packet, Service } from './broker.js';
import { observeCalls } from './calls.js';
import { isObserved, observeHandlers } from './handlers.js';
import { dropsHeaders, inContextOf, withContext } from './packets.js';
import { ServiceActors, type ActorHold } from './service-actors.js';

/** The options of `moleculerMiddleware()`. */
export type MoleculerOptions = ObserveOptions & {
  /** The `actor_system` label. The default is `moleculer`. */
  system?: string | undefined;
};

/** For the `middlewares` option of a Moleculer broker. */
export interface MoleculerMiddleware {
  readonly name: string;
  /** For `loggerFor`, `metricsFor`, `explain` and `instrument`. It ends with the broker; a restart gets a new one. */
  readonly system: AdapterSystem;
}

/**
 * Observes each service as an actor, with its actions and events as messages, and carries their context between nodes.
 * Throws a `SettingsError` on a bad setting.
 */
export function moleculerMiddleware(options: MoleculerOptions = {}): MoleculerMiddleware {
  if (typeof options !== 'object' || options === null || 'nodeID' in options)
    throw new TypeError(
      'moleculerMiddleware() takes an object of options. Write middlewares: [moleculerMiddleware()].',
    );
  const { system: name = 'moleculer', ...settings } = options;
  let actors = new ServiceActors(observeSystem(name, settings));
  let closed = false;
  /** Several brokers may be made from one configuration, and so share the middleware. */
  const created = new WeakSet<Broker>();
  const running = new Set<Broker>();
  const services = new WeakMap<Service, ActorHold>();
  const warn = (text: string): void => loggerFor(actors.system).warn(`actorscope: ${text}`);

  const middleware = {
    name: 'Actorscope',

    get system(): AdapterSystem {
      return actors.system;
    },

    created(broker: Broker): void {
      created.add(broker);
      observeCalls(broker, () => actors.system, settings.spans !== false);
      if (!observeHandlers(broker, ({ fullName }) => actors.hold(fullName)))
        warn('the handlers of this Moleculer version cannot be observed. Use Moleculer 0.14.36 or 0.15');
      if (dropsHeaders(broker))
        warn(
          'this serializer drops the trace context, so traces end at each node. Use JSON, MsgPack, Notepack or CBOR',
        );
    },

    starting(broker: Broker): void {
      if (closed) actors = new ServiceActors(observeSystem(name, settings));
      closed = false;
      running.add(broker);
      if (!created.has(broker))
        warn("moleculerMiddleware() was added too late to observe calls. Put it in the broker's middlewares option");
    },

    stopped(broker: Broker): void {
      running.delete(broker);
      closed = running.size === 0;
      if (closed) actors.system.close();
    },

    serviceStarting(service: Service): void {
      if (isObserved(service) && !services.has(service)) services.set(service, actors.hold(service.fullName));
    },

    serviceStopped(service: Service): void {
      services.get(service)?.release();
      services.delete(service);
    },

    transitPublish(next: (packet: Packet) => unknown) {
      return (packet: Packet): unknown => next(withContext(actors.system, packet));
    },

    transitMessageHandler(next: (type: string, packet: Packet) => unknown) {
      return (type: string, packet: Packet): unknown =>
        inContextOf(actors.system, type, packet, () => next(type, packet));
    },
  };
  return middleware;
}

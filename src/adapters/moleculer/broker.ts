/** The parts of Moleculer that the middleware uses. They are the same in 0.14 and 0.15, whose own types are not. */

export interface Service {
  readonly fullName: string;
}

/** Moleculer's `ctx`: one call of an action, or one event for one service. */
export interface Context {
  readonly params: unknown;
}

interface BulkheadOptions {
  readonly maxQueueSize?: number;
}

/** An action or an event subscription. Only an action has a `rawName`, which is its name without the service's. */
export interface Definition {
  readonly name: string;
  readonly rawName?: string;
  readonly service: Service;
  readonly bulkhead?: BulkheadOptions;
}

/** Its promise is of the broker's class, which may be another library's. */
export type Handler = (context: Context) => Promise<unknown>;
export type HandlerHook = (this: Broker, handler: Handler, definition: Definition) => Handler;

/** An action's name, or an endpoint that the caller has looked up itself, as the API gateway does. */
export type CallTarget = string | { readonly action?: { readonly name?: string } } | undefined;
/** `ctx.call` merges the callee's `meta` into the caller's through the promise's `ctx`. */
export type Call = (target: CallTarget, ...rest: unknown[]) => Promise<unknown> & { ctx?: unknown };

export interface Packet {
  readonly type: string;
  readonly payload?: { readonly seq?: number; readonly traceContext?: unknown } | null;
}

export interface Broker {
  readonly options: { readonly bulkhead?: BulkheadOptions };
  call: Call;
  readonly registry: { getActionEndpoints(name: string): unknown };
  readonly serializer: object;
  readonly transit?: object;
  readonly middlewares: {
    readonly list: readonly { name?: string; localAction?: HandlerHook; localEvent?: HandlerHook }[];
    /** Each list runs from the innermost hook to the outermost. */
    readonly registeredHooks?: { localAction?: HandlerHook[]; localEvent?: HandlerHook[] };
  };
}

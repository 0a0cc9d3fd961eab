/** Finds the route of a request that has been answered, such as `/users/:id`, without changing the framework. */
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';

const FASTIFY_CHANNEL = 'tracing:fastify.request.handler:start';
const MAX_DEPTH = 20;

interface Match {
  readonly path: string;
  readonly params: Record<string, unknown>;
}

/** Express 5 has the first three of the optional fields, and Express 4 the next two. */
interface Layer {
  readonly route?: object;
  readonly handle?: Partial<Router>;
  readonly slash?: boolean;
  readonly rawPath?: unknown;
  readonly matchers?: ((path: string) => Match | false)[];
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly keys?: { readonly name: string | number }[];
}

interface Router {
  readonly stack: Layer[];
}

interface App {
  readonly _router?: Router;
  readonly router?: Router;
  readonly parent?: App;
  readonly mountpath?: unknown;
}

interface ExpressRequest {
  readonly route?: { readonly path?: unknown };
  readonly app?: App;
  readonly originalUrl?: string;
}

const fastifyRoutes = new WeakMap<object, string>();

function noteFastifyRoute(message: unknown): void {
  const { request, route } = Object(message) as { request?: { raw?: object }; route?: { url?: unknown } };
  if (request?.raw !== undefined && typeof route?.url === 'string') fastifyRoutes.set(request.raw, route.url);
}

/** Returns a function that undoes it. */
export function listenToFastify(): () => void {
  subscribe(FASTIFY_CHANNEL, noteFastifyRoute);
  return () => void unsubscribe(FASTIFY_CHANNEL, noteFastifyRoute);
}

function matchOf({ slash, matchers, regexp, keys = [] }: Layer, path: string): Match | undefined {
  if (slash === true || regexp?.fast_slash === true) return { path: '', params: {} };
  if (matchers !== undefined) return matchers.map((matcher) => matcher(path)).find((match) => match !== false);
  // A copy, because a pattern of the application's may keep its last position.
  const found = regexp && new RegExp(regexp).exec(path);
  const params = keys.map(({ name }, index) => [name, found?.[index + 1] && decodeURIComponent(found[index + 1]!)]);
  return found ? { path: found[0], params: Object.fromEntries(params) as Match['params'] } : undefined;
}

/** Most versions of Express forget the pattern under which a router is mounted, so the values are turned back into names. */
function patternOf({ rawPath, matchers, regexp }: Layer, { path, params }: Match): string | undefined {
  if (typeof rawPath === 'string') return rawPath.replace(/\/+$/, '');
  // What a regular expression of the application's has matched may be any id. Those that Express 4 makes have this end.
  const byRegExp = matchers?.some(({ name }) => name === 'regexpMatcher') ?? !regexp!.source.endsWith('(?=\\/|$)');
  if (byRegExp) return undefined;
  const segments = path.replace(/\/$/, '').split('/');
  let before = segments.length;
  for (const [name, value] of Object.entries(params).reverse()) {
    if (value === undefined) continue;
    before = segments.findLastIndex((segment, index) => index < before && decodeURIComponent(segment) === value);
    if (before === -1) return undefined;
    segments[before] = `:${name}`;
  }
  return segments.map((segment) => (segment.startsWith(':') ? segment : segment.toLowerCase())).join('/');
}

/** The patterns of the routers that lead to `route`. `request.baseUrl` will not do, as it has the values of their parameters. */
function mountOf(route: object, { stack }: Router, path: string, depth: number): string | undefined {
  for (const layer of stack) {
    if (layer.route === route) return '';
    const match = layer.handle?.stack !== undefined && depth < MAX_DEPTH ? matchOf(layer, path) : undefined;
    const rest = match && `/${path.slice(match.path.length).replace(/^\//, '')}`;
    const inner = rest && mountOf(route, layer.handle as Router, rest, depth + 1);
    const own = inner === undefined ? undefined : patternOf(layer, match!);
    if (own !== undefined) return own + inner!;
  }
  return undefined;
}

function expressRoute({ route, app, originalUrl = '/' }: ExpressRequest): string | undefined {
  if (route?.path === undefined || app === undefined) return undefined;
  let prefix = '';
  for (let inner = app; inner.parent !== undefined; inner = inner.parent) {
    if (typeof inner.mountpath !== 'string') return undefined;
    prefix = inner.mountpath.replace(/\/+$/, '') + prefix;
  }
  const path = `/${originalUrl.split('?', 1)[0]!.split('/').slice(prefix.split('/').length).join('/')}`;
  // In Express 4, reading `router` throws.
  const mount = mountOf(route, app._router ?? app.router!, path, 0);
  const own = (route.path as { toString(): string }).toString();
  return mount === undefined ? undefined : prefix + mount + (own === '/' && prefix + mount !== '' ? '' : own);
}

/** Undefined if no route has matched, or the framework is another. */
export function routeOf(request: IncomingMessage): string | undefined {
  try {
    return fastifyRoutes.get(request) ?? expressRoute(request as ExpressRequest);
  } catch {
    // The fields belong to a framework that only looks like Express.
    return undefined;
  }
}

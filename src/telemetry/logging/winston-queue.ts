/**
 * While a transport is behind, a winston logger queues its lines and formats them later, in the context of whatever lets
 * the queue move on. That is often another flow. A format is told nothing of this, and cannot reach its logger, so the
 * only evidence is the call stack, where winston's streams have a different function for each way.
 */

/** The frames from a format in one `combine` on the logger down to the logger's `write`. Each frame costs time. */
const USUAL_FRAMES = 7;
/** Enough for a format on a transport, or within nested `combine` calls. */
const MAX_FRAMES = 30;

function callSites(frames: number): NodeJS.CallSite[] {
  const [prepare, limit] = [Reflect.get(Error, 'prepareStackTrace'), Error.stackTraceLimit];
  const holder: { stack?: unknown } = {};
  // Unlike an assignment, `Reflect.set` does not throw where `Error` is frozen.
  Reflect.set(Error, 'prepareStackTrace', (_: unknown, sites: unknown) => sites);
  Reflect.set(Error, 'stackTraceLimit', frames);
  try {
    Error.captureStackTrace(holder, isFromQueue);
    return Array.isArray(holder.stack) ? (holder.stack as NodeJS.CallSite[]) : [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepare);
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

/** Undefined if these frames do not tell. */
function showsQueue(sites: NodeJS.CallSite[]): boolean | undefined {
  let inLogger = false;
  for (const site of sites) {
    const name = site.getFunctionName();
    if (name === 'clearBuffer' || name?.endsWith('.read') === true) return true;
    if (name === '_transform') inLogger = true;
    else if (name === 'writeOrBuffer' && inLogger) return false;
  }
  return undefined;
}

/** Whether the line that is being formatted has waited in a queue. It is false if a minifier has renamed the functions. */
export function isFromQueue(): boolean {
  return showsQueue(callSites(USUAL_FRAMES)) ?? showsQueue(callSites(MAX_FRAMES)) ?? false;
}

import { startScript } from './processes.js';

export async function startShop(args, env = {}) {
  const shop = startScript('examples/shop/main.ts', ['--port', '0', ...args], {
    env: {
      ACTORSCOPE_THRESHOLDS__EVENT_LOOP: args.includes('--trouble') ? undefined : 'off',
      ACTORSCOPE_PROMETHEUS__PORT: '0',
      ACTORSCOPE_CONSOLE__PORT: '0',
      ...env,
    },
  });
  const origin = await shop.printed(/Shop: +(\S+)\/api\/products/);
  const call = async (method, path) => {
    const response = await fetch(origin + path, { method });
    return { status: response.status, headers: response.headers, body: await response.json() };
  };
  return {
    ...shop,
    call,
    consoleUrl: await shop.printed(/Console: +(\S+)\n/),
    metricsUrl: await shop.printed(/Metrics: +(\S+)\n/),
  };
}

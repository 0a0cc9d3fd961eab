import type { Logger } from 'pino';

const METHODS = ['fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent', 'setBindings'];

export function silentLogger(): Logger {
  return {
    ...Object.fromEntries(METHODS.map((name) => [name, () => {}])),
    level: 'silent',
    isLevelEnabled: () => false,
    child: silentLogger,
    bindings: () => ({}),
    flush: (done?: () => void) => done?.(),
  } as unknown as Logger;
}

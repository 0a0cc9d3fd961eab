/** Everything that we ask of a winston logger: which levels it writes, writing a line, and what became of the line. */
import type { EventEmitter } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { warn } from '../../diagnostics/faults.js';
import { fieldOf } from '../../diagnostics/outcome.js';
import { matchLevels, type MatchingLevels, type Severity } from './levels.js';
import { FINAL_TEXT, FORMAT_ARGUMENTS, HAS_FLOW, LEVEL, WINSTON_KEYS, type WinstonLine } from './winston-line.js';

/** The lower a level's number, the more severe it is. */
type Levels = Readonly<Record<string, number>>;

interface Transport {
  /** The streams behind `exceptionHandlers` are listed as transports too, and lack this method. */
  readonly log?: unknown;
  readonly silent?: boolean;
  readonly level?: string;
  readonly format?: object;
  /** The logger that it was first added to. */
  readonly parent?: { readonly level?: string } | null;
}

export interface Winston extends EventEmitter {
  readonly levels: Levels;
  readonly silent?: boolean;
  /** False after `end()`. */
  readonly writable?: boolean;
  readonly defaultMeta?: object | null;
  readonly transports: readonly Transport[];
  isLevelEnabled(level: string): boolean;
  write(line: WinstonLine): unknown;
}

/** Gives the message of a written line as the logger's formats have left it, or undefined if that cannot be known. */
export type MessageReader = () => string | undefined;

/** A child logger inherits from its parent, and writes to the parent's stream. */
function streamOf(logger: Winston): EventEmitter {
  let owner: object | null = logger;
  while (owner !== null && !Object.hasOwn(owner, 'levels')) owner = Object.getPrototypeOf(owner) as object | null;
  return (owner as EventEmitter | null) ?? logger;
}

function messageOf(formatted: unknown): string | undefined {
  const { message, [FINAL_TEXT]: written } = Object(formatted) as WinstonLine;
  if (typeof message !== 'string') return undefined;
  // The formats `colorize` and `align` decorate the message.
  const text = stripVTControlCharacters(message).trim();
  if (written === undefined) return text;
  // A format may scrub only the text that is written, and leave `message` as it was.
  const shown =
    typeof written === 'string' && [text, JSON.stringify(text).slice(1, -1)].some((it) => written.includes(it));
  return shown ? text : undefined;
}

export class WinstonOutput {
  readonly #stream: EventEmitter;
  #known: { readonly levels: Levels; readonly matching: MatchingLevels } | undefined;
  #warned = false;

  constructor(private readonly logger: Winston) {
    this.#stream = streamOf(logger);
  }

  /** The keys that an MDC field must not take. */
  takenKeys(): string[] {
    return [...WINSTON_KEYS, ...Object.keys(this.logger.defaultMeta ?? {})];
  }

  /** winston's own `isLevelEnabled` knows nothing of `silent`, so we ask each transport. */
  takes(severity: Severity): boolean {
    const { logger } = this;
    const level = this.#levelFor(severity);
    if (level === undefined || logger.silent === true || logger.writable === false) return false;
    return logger.transports.length === 0 ? logger.isLevelEnabled(level) : this.#takers(level).length > 0;
  }

  write(severity: Severity, message: string, fields: WinstonLine): MessageReader {
    const level = this.#levelFor(severity)!;
    // winston's formats look for an error's stack at the top of the line.
    const stack = fieldOf(fields.err, 'stack');
    const line: WinstonLine = {
      ...this.logger.defaultMeta,
      ...(typeof stack === 'string' && stack !== '' && { stack }),
      ...fields,
      level,
      message,
      [LEVEL]: level,
      // With no arguments, the format `splat` leaves the message alone, even if the line has a field named `splat`.
      [FORMAT_ARGUMENTS]: [],
      [HAS_FLOW]: true,
    };
    // The first line that comes out is ours. None does if winston queues it, and more do if a format itself logs.
    const formatted: unknown[] = [];
    const listen = (output: unknown): void => void formatted.push(output);
    // Unlike `on`, this does not make a paused stream flow.
    this.#stream.prependListener('data', listen);
    try {
      // `log()` would let `defaultMeta` overwrite the fields of the line.
      this.logger.write(line);
    } finally {
      this.#stream.removeListener('data', listen);
    }
    return () => (this.#takers(level).some(({ format }) => format) ? this.#warnOnce() : messageOf(formatted[0]));
  }

  #levelFor(severity: Severity): string | undefined {
    // `configure()` may have replaced the levels.
    const { levels } = this.logger;
    if (this.#known?.levels !== levels)
      this.#known = { levels, matching: matchLevels(Object.keys(levels).sort((a, b) => levels[a]! - levels[b]!)) };
    return this.#known.matching[severity];
  }

  #takers(level: string): Transport[] {
    const { levels, transports } = this.logger;
    return transports.filter((transport) => {
      const threshold = transport.level || transport.parent?.level;
      return transport.log !== undefined && !transport.silent && (!threshold || levels[threshold]! >= levels[level]!);
    });
  }

  #warnOnce(): undefined {
    if (this.#warned) return;
    this.#warned = true;
    warn(
      'a winston transport has its own format, which may scrub where we cannot see, so spans get the level of a log ' +
        'line but not its text. Give the format to the logger, or set tracing.append-logs = off',
    );
  }
}

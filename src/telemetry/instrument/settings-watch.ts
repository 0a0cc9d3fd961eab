/**
 * Notices when a settings file has changed. It reads the file, because a watch on it would miss the way in which Kubernetes
 * updates a ConfigMap, by turning a link to another folder, and does not work on every file system.
 */
import fs from 'node:fs';
import { warn } from '../../diagnostics/faults.js';
import { scheduleDetached } from '../../probe/async-context.js';
import { clearInterval, setInterval } from '../../probe/real-timers.js';

const INTERVAL = 1000;

export interface FileListener {
  /** Whether it still listens. */
  readonly current: () => boolean;
  readonly changed: () => void;
}

class FileWatch {
  readonly listeners = new Set<FileListener>();
  readonly #timer = scheduleDetached(() => setInterval(() => void this.#look(), INTERVAL).unref());
  /** The text of the last reading, and the one for which the listeners were last called. */
  #seen: string | undefined;
  #applied: string | undefined;
  #reading = false;

  constructor(
    private readonly file: string,
    text: string,
  ) {
    this.#seen = this.#applied = text;
  }

  async #look(): Promise<void> {
    for (const listener of this.listeners) if (!listener.current()) this.listeners.delete(listener);
    if (this.listeners.size === 0) return void (clearInterval(this.#timer), watches.delete(this.file));
    if (this.#reading) return;
    this.#reading = true;
    const text = await fs.promises.readFile(this.file, 'latin1').catch(() => '');
    this.#reading = false;
    // A text counts once two readings agree, so that a file is not taken while it is being written.
    const settled = text === this.#seen && text !== this.#applied;
    this.#seen = text;
    if (!settled) return;
    this.#applied = text;
    if (!/\w/.test(text.replace(/^\s*(#|\/\/).*/gm, '')))
      return warn(`${this.file} is empty or cannot be read, so the settings stay as they are`);
    for (const listener of [...this.listeners]) if (listener.current()) listener.changed();
  }
}

const watches = new Map<string, FileWatch>();

/** `text` is what the file holds now, read as Latin-1. */
export function watchSettingsFile(file: string, text: () => string, listener: FileListener): void {
  if (!watches.has(file)) watches.set(file, new FileWatch(file, text()));
  watches.get(file)!.listeners.add(listener);
}

/** On a worker, imports the classes of actors. */
import { show } from '../../../diagnostics/show.js';
import { Actor } from '../../runtime/extension.js';
import type { ClassSource } from '../calls.js';
import { importFile, registerTsx, tsxFor } from '../typescript.js';

type ActorClass = new (...args: readonly unknown[]) => Actor;

export class ActorClasses {
  #registered: Promise<void> | undefined;

  constructor(private hasTsx: boolean) {}

  async load({ url, export: name }: ClassSource): Promise<ActorClass> {
    const tsx = this.hasTsx ? [] : tsxFor(url);
    if (tsx.length > 0) [this.hasTsx, this.#registered] = [true, registerTsx(tsx)];
    await this.#registered;
    const exported = (await importFile(url)) as Record<string, unknown>;
    // The default export of a CommonJS module is the object that has its exports.
    const candidates = [exported[name], (exported.default as Record<string, unknown> | undefined)?.[name]];
    const found = candidates.find((it) => typeof it === 'function' && it.prototype instanceof Actor);
    if (found !== undefined) return found as ActorClass;
    const what = name === 'default' ? 'The default export' : `The export ${show(name)}`;
    throw new TypeError(`${what} of ${url} must be a class that extends Actor, not ${show(exported[name])}.`);
  }
}

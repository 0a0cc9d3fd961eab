/** Hot path. */
import type { Attributes } from '@opentelemetry/api';
import { shortened } from '../message-text.js';

/** Past this many shapes all are forgotten, and those in use are made again. */
const MAX_SHAPES = 5000;
const SHAPE_BYTES = 400;

export interface Memory {
  charge(bytes: number): void;
}

/**
 * V8's one copy of a text that is a property's name. It keeps no longer text alive, and V8 compares it with a literal by
 * its address alone.
 */
function interned(text: string): string {
  return Object.keys({ __proto__: null, [text]: true })[0]!;
}

/** The shapes from which others have been made. */
let branched: Shape[] = [];
let count = 0;

/**
 * What the records of many messages have in common: their kind, the message's type, and further attributes, such as a
 * state machine's states. Records point to one shared shape, and so hold no text that came with a message.
 */
export class Shape {
  #next: Map<string, Shape> | undefined;
  /** The first two in `#next`. A key has few values, and mostly one key follows a value. */
  #first: Shape | undefined;
  #second: Shape | undefined;

  constructor(
    readonly kind: 'receive' | 'ask',
    readonly type: string,
    private readonly previous: Shape | undefined,
    /** The type, for a shape that follows a root; after that, keys and values in turn. */
    private readonly text: string,
  ) {}

  get attributes(): Attributes {
    const key = this.previous;
    return key?.previous?.previous === undefined ? {} : { ...key.previous.attributes, [key.text]: this.text };
  }

  ofType(type: string, memory: Memory): Shape {
    return this.#followedBy(type, memory);
  }

  withAttribute(key: string, value: string, memory: Memory): Shape {
    return this.#followedBy(key, memory).#followedBy(value, memory);
  }

  #followedBy(whole: string, memory: Memory): Shape {
    if (this.#first?.text === whole) return this.#first;
    return this.#second?.text === whole ? this.#second : this.#lookUp(shortened(whole), memory);
  }

  #lookUp(text: string, memory: Memory): Shape {
    const found = this.#next?.get(text);
    if (found !== undefined) return found;
    if (++count > MAX_SHAPES) {
      for (const shape of branched) shape.#next = shape.#first = shape.#second = undefined;
      [branched, count] = [[], 1];
    }
    const own = interned(text);
    const made = new Shape(this.kind, this.previous === undefined ? own : this.type, this, own);
    if (this.#next === undefined) branched.push(this);
    (this.#next ??= new Map()).set(own, made);
    if (this.#first === undefined) this.#first = made;
    else this.#second ??= made;
    memory.charge(SHAPE_BYTES + 2 * own.length);
    return made;
  }
}

/** The roots, from which all other shapes are made. */
export const RECEIVE = new Shape('receive', '', undefined, '');
export const ASK = new Shape('ask', '', undefined, '');

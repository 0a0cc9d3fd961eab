/** Turns HOCON tokens into a syntax tree. Nothing is merged or substituted yet. */
import { refuse, type Origin, type SettingsError } from '../error.js';
import { MAX_NESTING, TOO_DEEP } from '../sources/tree.js';
import type { KeyPath } from './key-path.js';
import { QUOTE_IT, type Token } from './lexer.js';

export interface Scalar {
  readonly type: 'scalar';
  /** It is an object only in an item of a default list, which nothing looks into. */
  readonly value: string | number | boolean | null | object;
  /** The text that this scalar contributes to a concatenation. */
  readonly text: string;
  /** True for unquoted white space, which a concatenation keeps only between other scalars. */
  readonly space?: boolean;
}

export interface Substitution {
  readonly type: 'substitution';
  readonly path: readonly string[];
  /** The key under which this substitution's file was included. `path` is looked up there first, then at the root. */
  readonly base: KeyPath | undefined;
  readonly optional: boolean;
  readonly origin: Origin;
}

/** One value given to a key. */
export interface KeyDefinition {
  readonly key: string;
  /** The key's whole path. It is undefined inside a list, because a path cannot refer to a list's items. */
  readonly path: KeyPath | undefined;
  readonly value: Expression;
  readonly origin: Origin;
}

export type Definition =
  | KeyDefinition
  | { readonly included: readonly Definition[] }
  /** An include that cannot be followed is a mistake only if the object that holds it is read. */
  | { readonly unreadable: SettingsError };

export type Expression =
  | Scalar
  | Substitution
  | { readonly type: 'object'; readonly definitions: readonly Definition[] }
  | { readonly type: 'list'; readonly items: readonly Expression[] }
  | {
      readonly type: 'concatenation';
      readonly parts: readonly Expression[];
      readonly origin: Origin;
      readonly appends?: true;
    };

export interface Include {
  readonly name: string;
  /** As in `include file("x")`, whose name is relative to the working directory. */
  readonly from: string | undefined;
  readonly required: boolean;
  readonly origin: Origin;
}

export interface Nesting {
  readonly path: KeyPath | undefined;
  readonly depth: number;
}

const VALUE_STARTS = new Set<Token['type']>(['word', 'quoted', 'space', '{', '[', '${', '${?']);
const KEYWORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

export class Parser {
  #position = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly root: Nesting,
    private readonly include: (include: Include, nesting: Nesting) => Definition[],
  ) {}

  document(): Definition[] {
    this.#skipBlank();
    if (this.#next.type === '[') refuse(this.#next, 'A settings file holds an object, not a list.');
    const definitions = this.#definitions(this.root, this.#accept('{') ? '}' : 'end');
    this.#skipBlank();
    if (this.#next.type !== 'end') this.#unexpected('the end of the file');
    return definitions;
  }

  get #next(): Token {
    return this.tokens[Math.min(this.#position, this.tokens.length - 1)]!;
  }

  #accept(type: Token['type']): boolean {
    if (this.#next.type !== type) return false;
    this.#position++;
    return true;
  }

  /** Skips spaces and line ends, and returns whether there was a line end among them. */
  #skipBlank(): boolean {
    let ended = false;
    for (;;) {
      if (this.#accept('newline')) ended = true;
      else if (!this.#accept('space')) return ended;
    }
  }

  #unexpected(wanted: string): never {
    const { type, text } = this.#next;
    const found =
      type === 'end' ? 'the end of the file' : type === 'newline' ? 'the end of the line' : `"${text.slice(0, 40)}"`;
    refuse(this.#next, `Expected ${wanted}, not ${found}.${type === ':' || type === '=' ? ` ${QUOTE_IT}` : ''}`);
  }

  /** Parses items that are separated by commas or line ends, up to the token `close`. */
  #sequence<Item>(close: Token['type'], item: () => Item): Item[] {
    const items: Item[] = [];
    this.#skipBlank();
    while (!this.#accept(close)) {
      if (this.#next.type === 'end') this.#unexpected(`"${close}"`);
      items.push(item());
      const newLine = this.#skipBlank();
      if (this.#accept(',')) this.#skipBlank();
      else if (!newLine && this.#next.type !== close)
        this.#unexpected(`a comma or a new line${close === 'end' ? '' : `, or "${close}"`}`);
    }
    return items;
  }

  #definitions(nesting: Nesting, close: Token['type']): Definition[] {
    return this.#sequence(close, () => {
      const { type, text } = this.#next;
      return type === 'word' && text === 'include'
        ? this.include(this.#include(), nesting)
        : [this.#definition(nesting)];
    }).flat();
  }

  #definition(nesting: Nesting): KeyDefinition {
    const origin = this.#next;
    const keys = this.#path();
    const inner = {
      path: nesting.path && keys.reduce((path, key) => path.child(key), nesting.path),
      depth: nesting.depth + keys.length,
    };
    if (inner.depth > MAX_NESTING) refuse(origin, TOO_DEEP);
    this.#skipBlank();

    let value: Expression;
    if (this.#accept('+=')) value = this.#appended(inner, origin);
    else if (this.#accept(':') || this.#accept('=') || this.#next.type === '{') value = this.#value(inner);
    else this.#unexpected(`"=", ":" or "{" after the key ${keys.join('.').slice(0, 60)}`);
    return definitionAt(keys, inner.path, value, origin);
  }

  /** `a += b` stands for `a = ${?a} [b]`. */
  #appended({ path, depth }: Nesting, origin: Origin): Expression {
    if (path === undefined) refuse(origin, '+= cannot be used inside a list.');
    const item = this.#value({ path: undefined, depth: depth + 1 });
    const earlier: Substitution = { type: 'substitution', path: path.keys(), base: undefined, optional: true, origin };
    return { type: 'concatenation', parts: [earlier, { type: 'list', items: [item] }], origin, appends: true };
  }

  #path(): string[] {
    const origin = this.#next;
    const tokens: Token[] = [];
    while (['word', 'quoted', 'space'].includes(this.#next.type)) tokens.push(this.tokens[this.#position++]!);
    while (tokens[0]?.type === 'space') tokens.shift();
    while (tokens.at(-1)?.type === 'space') tokens.pop();
    if (tokens.length === 0) this.#unexpected('a key');

    // A key stays undefined until it gets some text. That tells a stray dot from the valid empty key "".
    const keys: (string | undefined)[] = [undefined];
    for (const { type, text } of tokens) {
      for (const [index, piece] of (type === 'word' ? text.split('.') : [text]).entries()) {
        if (index > 0) keys.push(undefined);
        if (piece !== '' || type === 'quoted') keys.push((keys.pop() ?? '') + piece);
      }
    }
    if (keys.includes(undefined)) refuse(origin, `A key has a dot with nothing before or after it. ${QUOTE_IT}`);
    return keys as string[];
  }

  #value(nesting: Nesting): Expression {
    const before = this.#next;
    const onNextLine = this.#skipBlank();
    const origin = this.#next;
    if (nesting.depth > MAX_NESTING) refuse(origin, TOO_DEEP);
    const parts: Expression[] = [];
    while (VALUE_STARTS.has(this.#next.type)) parts.push(this.#part(nesting));
    while ((parts.at(-1) as Scalar | undefined)?.space === true) parts.pop();
    if (parts.length === 0) this.#unexpected('a value');
    // A value may stand on the line after its key. If that line begins another definition, the value is missing.
    const opensBlock = origin.type === 'word' && parts.at(-1)!.type === 'object';
    if (onNextLine && (opensBlock || ['=', ':', '+='].includes(this.#next.type))) refuse(before, 'A key has no value.');
    return parts.length === 1 ? parts[0]! : { type: 'concatenation', parts, origin };
  }

  #part(nesting: Nesting): Expression {
    const token = this.tokens[this.#position++]!;
    const { type, text } = token;
    if (type === '{') return { type: 'object', definitions: this.#definitions(nesting, '}') };
    if (type === '[') {
      return {
        type: 'list',
        items: this.#sequence(']', () => this.#value({ path: undefined, depth: nesting.depth + 1 })),
      };
    }
    if (type === 'word') return { type: 'scalar', value: valueOfWord(text), text };
    if (type === 'quoted' || type === 'space') return { type: 'scalar', value: text, text, space: type === 'space' };
    const path = this.#path();
    if (!this.#accept('}')) this.#unexpected('"}" to end the substitution');
    return { type: 'substitution', path, base: this.root.path, optional: type === '${?', origin: token };
  }

  #include(): Include {
    const origin = this.tokens[this.#position++]!;
    this.#skipBlank();
    const opening = this.#words();
    const name = this.#next.text;
    const form = /^(required\()?(?:(file|url|classpath)\()?$/.exec(opening);
    if (form === null || !this.#accept('quoted') || this.#words() !== opening.replace(/\w+\(/g, ')')) {
      refuse(origin, 'Write include "name", include file("name") or include required("name").');
    }
    return { name, from: form[2], required: form[1] !== undefined, origin };
  }

  #words(): string {
    let words = '';
    for (; ['word', 'space'].includes(this.#next.type); this.#position++) words += this.#next.text.trim();
    return words;
  }
}

/** `a.b = c` stands for `a { b = c }`. `path` is that of the last key. */
export function definitionAt(
  keys: string[],
  path: KeyPath | undefined,
  value: Expression,
  origin: Origin,
): KeyDefinition {
  let definition: KeyDefinition = { key: keys.at(-1)!, path, value, origin };
  for (let index = keys.length - 2; index >= 0; index--) {
    const object: Expression = { type: 'object', definitions: [definition] };
    definition = { key: keys[index]!, path: definition.path?.parent, value: object, origin };
  }
  return definition;
}

/** A word stays text if converting it to a number would change its spelling, as with the version 1.10. */
function valueOfWord(text: string): Scalar['value'] {
  const keyword = KEYWORDS.get(text);
  if (keyword !== undefined) return keyword;
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

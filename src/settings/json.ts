import { printParseErrorCode, visit } from 'jsonc-parser';
import { refuse, type Origin } from './error.js';
import { MAX_NESTING, newTree, put, TOO_DEEP, type Tree } from './tree.js';

/** JSON with comments and trailing commas. */
export function parseJson(text: string, source: string): unknown {
  const top: unknown[] = [];
  const open: (Tree | unknown[])[] = [top];
  let key = '';
  let keyOrigin: Origin = { source };

  const add = (value: unknown): void => {
    const parent = open.at(-1)!;
    if (Array.isArray(parent)) parent.push(value);
    else if (key in parent) refuse(keyOrigin, `The key "${key}" is given twice. Keep one.`);
    else put(parent, key, value, keyOrigin);
  };
  const begin = (container: Tree | unknown[], line: number): void => {
    if (open.length > MAX_NESTING) refuse({ source, line: line + 1 }, TOO_DEEP);
    add(container);
    open.push(container);
  };

  visit(
    text,
    {
      onObjectBegin: (_offset, _length, line) => begin(newTree(), line),
      onArrayBegin: (_offset, _length, line) => begin([], line),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onLiteralValue: add,
      onObjectProperty(name, _offset, _length, line) {
        key = name;
        keyOrigin = { source, line: line + 1 };
      },
      onError(code, _offset, _length, line, column) {
        const cause = printParseErrorCode(code)
          .replace(/\B[A-Z]/g, ' $&')
          .toLowerCase();
        refuse({ source, line: line + 1 }, `This is not JSON: ${cause} at column ${column + 1}.`);
      },
    },
    { allowTrailingComma: true, allowEmptyContent: true },
  );
  return top[0];
}

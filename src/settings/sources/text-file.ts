/** The one place where a settings file becomes text. */
import { readFileSync, statSync } from 'node:fs';
import { refuse } from '../error.js';

const MAX_BYTES = 1024 * 1024;

export function isPresent(path: string): boolean {
  try {
    statSync(path);
    return true;
  } catch {
    return false;
  }
}

/** Reads UTF-8 or UTF-16, with or without a byte-order mark, and converts line ends to `\n`. */
export function readTextFile(source: string): string {
  const bytes = readBytes(source);
  const encoding = encodingOf(bytes);
  const decode = (fatal: boolean): string => new TextDecoder(encoding, { fatal }).decode(bytes).replace(/\r\n?/g, '\n');
  let text: string;
  try {
    text = decode(true);
  } catch {
    const line = decode(false).split('\uFFFD')[0]!.split('\n').length;
    refuse({ source, line }, `This line is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`);
  }
  if (text.includes('\0')) refuse({ source }, 'The file is not UTF-8 or UTF-16 text. Save it as UTF-8.');
  return text.replace(/^\uFEFF+/, '');
}

function readBytes(source: string): Buffer {
  let problem: string;
  try {
    const stats = statSync(source);
    if (stats.isFile() && stats.size <= MAX_BYTES) return readFileSync(source);
    problem = stats.isFile() ? 'The file is larger than 1 MB.' : 'This is not a regular file.';
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    problem = code === 'ENOENT' ? 'The file does not exist.' : `The file cannot be read (${code}).`;
  }
  refuse({ source }, problem);
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

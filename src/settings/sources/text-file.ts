/** The one place where a settings file becomes text. */
import { lstatSync, readFileSync, statSync } from 'node:fs';
import { refuse, type Warn } from '../error.js';

const MAX_BYTES = 1024 * 1024;

export function isPresent(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

const BROKEN_LINK = 'This is a link that leads to no file.';

function isBrokenLink(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() === true && !isPresent(path);
  } catch {
    return false;
  }
}

/** For a file that may be missing. A link shows that somebody meant it to be there. */
export function warnOfBrokenLink(source: string, warn: Warn): void {
  if (isBrokenLink(source)) warn({ source, key: '', message: `${BROKEN_LINK} It gives no settings.` });
}

export function isProperties(file: string): boolean {
  return /\.properties$/i.test(file);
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
    // Latin-1 is the traditional encoding of Java's properties.
    if (isProperties(source)) return bytes.toString('latin1').replace(/\r\n?/g, '\n');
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
  refuse({ source }, isBrokenLink(source) ? BROKEN_LINK : problem);
}

function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}

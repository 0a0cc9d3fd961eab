/** Finds the pattern that was probably meant, from something that the written one has just failed to match. */
import { compileGlob } from './glob.js';
import { patternFor, type Subjects } from './pattern.js';
import { readingsOf, systemAndPath, type PatternTarget } from './spellings.js';

export type NearMiss<Target extends PatternTarget> = (subject: Subjects[Target]) => string | undefined;

/** Leaves out the differences between spellings of a name, and keeps each character's place. */
function blurred(text: string): string {
  return text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()).replace(/[-.]/g, '_');
}

/** Spells the literal parts of `glob` as `text` does, if that makes it match. */
function respeller(glob: string): (text: string) => string | undefined {
  const matches = compileGlob(blurred(glob));
  return (text) => {
    const within = blurred(text);
    if (!matches(within)) return undefined;
    let at = 0;
    return glob.replace(/[^*?]+/g, (part) => {
      const start = within.indexOf(blurred(part), at);
      return text.slice(start, (at = start + part.length));
    });
  };
}

function textOf(subject: Subjects[PatternTarget], reading: string): string {
  if (typeof subject === 'string') return subject;
  if ('type' in subject) return reading.startsWith('class:') ? subject.className : subject.type;
  if ('name' in subject) return reading.includes('/') ? `${subject.system}/${subject.name}` : subject.name;
  if (reading.startsWith('class:')) return subject.className;
  return systemAndPath(reading)[0] === undefined
    ? subject.path.slice(Number(reading[0] !== '/'))
    : subject.system + subject.path;
}

/** Other patterns that are easily confused with this one. */
function relativesOf(reading: string, target: PatternTarget): string[] {
  if (reading.startsWith('regex:')) {
    const source = reading.slice('regex:'.length).replace(/^\^|\$$/g, '');
    const asClass = target === 'actor' && /^\w+$/.test(source) ? [`class:${source}`] : [];
    return [...asClass, `regex:${source}.*`, `regex:.*(?:${source}).*`];
  }
  const relatives = reading.includes('.*') ? [reading.replaceAll('.*', '*')] : [];
  if (reading.includes('|')) relatives.push(reading.replaceAll('|', ','));
  if (reading.includes('/**/')) relatives.push(reading.replaceAll('/**/', '/{,**/}'));
  if (target === 'path' && reading.endsWith('/')) relatives.push(reading.slice(0, -1), `${reading}**`);
  // A group's label, such as /user/Baskets/Basket, looks like a path.
  if (target === 'actor' && /\/[A-Z]\w*$/.test(reading)) relatives.push(`class:${reading.split('/').at(-1)}`);
  return relatives;
}

export function nearMissOf<Target extends PatternTarget>(written: string, target: Target): NearMiss<Target> {
  const readings = readingsOf(written, target);
  const respellers = readings
    .filter((reading) => !reading.startsWith('regex:'))
    .map((reading) => ({ reading, prefix: /^(class:)?/.exec(reading)![0] }))
    .map(({ reading, prefix }) => ({ reading, prefix, respell: respeller(reading.slice(prefix.length)) }));
  const relatives = readings
    .flatMap((reading) => relativesOf(reading, target))
    .flatMap((relative) => {
      try {
        return { relative, matches: patternFor(relative, target) };
      } catch {
        return [];
      }
    });
  return (subject) => {
    for (const { reading, prefix, respell } of respellers) {
      const respelled = respell(textOf(subject, reading));
      if (respelled !== undefined) return prefix + respelled;
    }
    return relatives.find(({ matches }) => matches(subject))?.relative;
  };
}

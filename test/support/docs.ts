import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './processes.js';

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export function page(name) {
  return readFileSync(join(ROOT, name), 'utf8');
}

export function codeBlocks(language, pages = PAGES) {
  const fence = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm');
  return pages.flatMap((name) =>
    [...page(name).matchAll(fence)].map(([, code], index) => ({ name: `${name} ${index + 1}`, code })),
  );
}

/** What the docs' examples may use without making it. */
export const GIVEN = `declare const system: import('actorscope/runtime').ActorSystem, ref: import('actorscope/runtime').ActorRef;`;

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The name, version, licence and notices of each package that one of `files` belongs to. */
export function licencesOf(files) {
  const folders = new Set(
    files.flatMap((file) => /^[^\0].*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(file) ?? []),
  );
  const texts = [...folders].map((folder) => {
    const read = (file) => readFileSync(join(folder, file), 'utf8').trim();
    const { name, version } = JSON.parse(read('package.json'));
    const found = readdirSync(folder, { recursive: true }).filter((file) =>
      /^((licen[cs]e|notice)(\.\w+)?|licenses[\\/].*licen[cs]e[^\\/]*)$/i.test(file),
    );
    if (found.length === 0) throw new Error(`${name} has no licence file, so it cannot be compiled in.`);
    return [`${name} ${version}`, ...found.map(read)].join('\n\n');
  });
  return ['These packages are compiled into actorscope.', ...new Set(texts.sort())].join(`\n\n${'-'.repeat(80)}\n\n`);
}

import { loadSettings } from 'actorscope';
import { expect, it } from 'vitest';
import { jsonSchema, referenceConf } from '../../src/settings/schema/reference.js';
import { loadFile } from '../support/settings.js';

it('config/ is as the schema says; if not, run `npm run generate`', async () => {
  await expect(referenceConf()).toMatchFileSnapshot('../../config/reference.conf');
  await expect(jsonSchema()).toMatchFileSnapshot('../../config/schema.json');
});

it('reference.conf gives the defaults', () => {
  expect(loadFile('reference.conf', referenceConf())).toEqual(loadSettings({ configFile: false }));
});

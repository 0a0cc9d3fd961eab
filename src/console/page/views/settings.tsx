import type { VNode } from 'preact';
import { useLive } from '../client.js';
import { Card, Choice, Empty, Search, Table, Waiting } from '../parts.js';
import type { ViewProps } from './view.js';

export function SettingsView({ parameters: { q = '', show = 'all' } }: ViewProps): VNode {
  const answer = useLive('settings', {}, 5000);
  if (answer.data === undefined) return <Waiting answer={answer} />;
  return (
    <>
      <div class="toolbar">
        <span class="faint">Secrets are masked.</span>
        <Search label="Filter by key" value={q} />
        <Choice label="Which settings" name="show" value={show} options={{ all: 'All', set: 'Not at their default' }} />
      </div>
      {answer.data.map(({ title, file, rows, warnings, unmatched }, index) => {
        const shown = rows.filter(
          ({ key, source }) => key.includes(q.trim()) && (show === 'all' || source !== 'defaults'),
        );
        return (
          <Card key={index} title={title} aside={<span class="faint">{file ?? 'no settings file'}</span>}>
            {warnings.length > 0 && <Table titles={['Warning']} rows={warnings.map((text) => [text])} />}
            {unmatched.length > 0 && (
              <Table
                titles={['Has matched nothing so far', 'Setting', 'Source']}
                rows={unmatched.map(({ key, pattern, source }) => [
                  <code key="pattern">{pattern}</code>,
                  <code key="key">{key}</code>,
                  source,
                ])}
              />
            )}
            {shown.length === 0 ? (
              <Empty>No such setting.</Empty>
            ) : (
              <Table
                titles={['Setting', 'Value', 'Source']}
                rows={shown.map(({ key, value, source }) => [
                  <code key="key">{key}</code>,
                  <code key="value">{value}</code>,
                  <span key="source" class={source === 'defaults' ? 'faint' : 'badge notice'}>
                    {source}
                  </span>,
                ])}
              />
            )}
          </Card>
        );
      })}
    </>
  );
}

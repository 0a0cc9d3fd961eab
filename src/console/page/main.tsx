import { render, type VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { linkTo, useAddress } from './address.js';
import { hasToken, Paused, rememberToken, useLive } from './client.js';
import { clockTime } from './format.js';
import { Empty, Waiting } from './parts.js';
import { useTheme } from './theme.js';
import { ActorsView } from './views/actors.js';
import { ClusterView } from './views/cluster.js';
import { FlowView } from './views/flow.js';
import { MachinesView } from './views/machines.js';
import { OverviewView } from './views/overview.js';
import { RemindersView } from './views/reminders.js';
import { SettingsView } from './views/settings.js';
import { StreamsView } from './views/streams.js';
import { TracesView } from './views/traces.js';
import type { ViewProps } from './views/view.js';
import { WorkerChoice, WorkerEnded } from './workers.js';

const VIEWS: [title: string, view: (props: ViewProps) => VNode][] = [
  ['Overview', OverviewView],
  ['Actors', ActorsView],
  ['Flow', FlowView],
  ['Traces', TracesView],
  ['Machines', MachinesView],
  ['Streams', StreamsView],
  ['Cluster', ClusterView],
  ['Reminders', RemindersView],
  ['Settings', SettingsView],
];

function TokenForm(): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    rememberToken(new FormData(event.target as HTMLFormElement).get('token') as string);
    location.reload();
  };
  return (
    <form class="card token" onSubmit={submit}>
      <h2>This console needs its token</h2>
      <p class={hasToken() ? 'bad' : 'faint'}>
        {hasToken() ? 'That token is not the right one.' : 'It is the setting console.token.'}
      </p>
      <input name="token" type="password" aria-label="Token" required autofocus />
      <button>Open</button>
    </form>
  );
}

function focusSearchOnSlash(event: KeyboardEvent): void {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || event.target instanceof HTMLInputElement || search === null) return;
  event.preventDefault();
  search.focus();
}

function App(): VNode {
  const { view, parameters } = useAddress();
  const [theme, toggleTheme] = useTheme();
  const [paused, setPaused] = useState(false);
  const answer = useLive('about');
  const { data: about, problem, at } = answer;
  const [title = 'Not found', View] = VIEWS.find(([name]) => name.toLowerCase() === view) ?? [];
  const locked = problem?.status === 401;
  const workerEnded = problem?.status === 410;
  const gone = problem !== undefined && !locked;
  useEffect(() => void (document.title = `${title} · ${about?.service ?? 'actorscope'}`), [title, about?.service]);
  return (
    <Paused.Provider value={paused}>
      <header class="top">
        <h1>
          <img src="icon.svg" alt="" /> actorscope
        </h1>
        <nav aria-label="Views">
          {VIEWS.map(([name]) => (
            <a key={name} href={linkTo(name.toLowerCase())} aria-current={name === title && 'page'}>
              {name}
            </a>
          ))}
        </nav>
        {about && (
          <span class={`status ${gone ? 'gone' : paused ? 'paused' : 'live'}`}>
            {about.service} <span class="faint">pid {about.pid}</span>
          </span>
        )}
        {about?.workers && <WorkerChoice {...about.workers} />}
        <button onClick={() => setPaused(!paused)}>{paused ? 'Resume' : 'Pause'}</button>
        <button onClick={toggleTheme}>{theme === 'dark' ? 'Light theme' : 'Dark theme'}</button>
      </header>
      {workerEnded && <WorkerEnded />}
      {gone && !workerEnded && at !== undefined && (
        <p class="gone-line" role="alert">
          The process has gone, or does not answer. This is how it was at {clockTime(at)}. The page keeps trying.
        </p>
      )}
      <main class={gone ? 'outdated' : undefined}>
        {locked ? (
          <TokenForm />
        ) : about === undefined ? (
          <Waiting answer={answer} />
        ) : View === undefined ? (
          <Empty>There is no such view.</Empty>
        ) : (
          <View key={about.pid} about={about} parameters={parameters} theme={theme} />
        )}
      </main>
    </Paused.Provider>
  );
}

addEventListener('keydown', focusSearchOnSlash);
render(<App />, document.getElementById('app')!);

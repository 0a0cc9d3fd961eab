// A machine that a server and a page share.
import { loggerFor, metricsFor, span } from 'actorscope';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine } from 'xstate';

function opened({ self }) {
  loggerFor(self).debug('opened');
  metricsFor(self).createRate('opened').mark();
  span('report', () => console.log('The door is open.'));
}

const door = createMachine({ id: 'door', on: { Open: { actions: opened } } });
instrumentXState(createActor(door)).start().send({ type: 'Open' });

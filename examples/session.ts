/** Spans by hand, with no actors: span() around a block, and @traced on a method. Prints the trace. */
import { setTimeout as sleep } from 'node:timers/promises';
import { currentSpan, span, traced } from 'actorscope';
import { startTestTelemetry } from 'actorscope/testing';

interface User {
  id: number;
  name: string;
}

class Sessions {
  getSessionInfo(sessionId: string): Promise<{ user: User; permissions: string[] }> {
    return span('getSessionInfo', async () => {
      const user = await this.fetchUser(sessionId);
      return { user, permissions: await this.fetchPermissions(user.id) };
    });
  }

  @traced
  async fetchUser(sessionId: string): Promise<User> {
    currentSpan().setAttribute('session.id', sessionId);
    await sleep(20); // Stands for another service.
    return { id: 7, name: 'guest' };
  }

  fetchPermissions(userId: number): Promise<string[]> {
    return span('fetchPermissions', () => sleep(10, ['read']), { attributes: { 'user.id': userId } });
  }
}

// In a service, this is startTelemetry().
const telemetry = startTestTelemetry();
await new Sessions().getSessionInfo('s-42');

const spans = telemetry.spans();
for (const [index, line] of telemetry.spanTree().entries()) console.log(line, JSON.stringify(spans[index]!.attributes));
telemetry.shutdown();

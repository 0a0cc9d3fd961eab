// A NestJS application around the docs' provider. It calls itself once.
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { traced } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, type ActorRef } from 'actorscope/runtime';
import { Actors } from './actors';

class Greeter extends Actor<string> {
  @traced('greet')
  receive(name: string, sender: ActorRef): void {
    sender.tell(`Hello, ${name}`);
  }
}

@Controller()
class Greetings {
  private readonly greeter: ActorRef<string>;

  constructor(actors: Actors) {
    this.greeter = actors.system.spawn(() => new Greeter());
  }

  @Get('hello')
  hello(): Promise<unknown> {
    return this.greeter.ask('Ann');
  }
}

@Module({ controllers: [Greetings], providers: [Actors] })
class Shop {}

async function main(): Promise<void> {
  const telemetry = await startTelemetry();
  const app = await NestFactory.create(Shop, { logger: false });
  await app.listen(0, '127.0.0.1');
  console.log(await (await fetch(`${await app.getUrl()}/hello`)).text());
  await app.close();
  await telemetry.shutdown();
}

void main();

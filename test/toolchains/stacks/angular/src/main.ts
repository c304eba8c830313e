import { NgOptimizedImage } from '@angular/common';
import { Component, provideZonelessChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { imageProviders, images } from './app/images';

@Component({
  selector: 'app-root',
  imports: [NgOptimizedImage],
  template: `
    <img ngSrc="/photos/red.jpg" alt="red" width="300" height="200" priority />
    <img ngSrc="/photos/blue.jpg" alt="blue" width="300" height="200" />`,
})
class App {}

bootstrapApplication(App, { providers: [provideZonelessChangeDetection(), ...imageProviders] });
Object.assign(window, { images });

<script setup>
globalThis.images = images;
</script>

<template>
  <NuxtImg src="/photos/red.jpg" alt="red" width="200" />
  <NuxtImg src="/photos/blue.jpg" alt="blue" width="200" />
</template>

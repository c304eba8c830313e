<script>
import { images } from '$lib/images.js';

globalThis.images = images;
</script>

<img src="/photos/red.jpg" alt="red" width="200" />
<img src="/photos/blue.jpg" alt="blue" width="200" />

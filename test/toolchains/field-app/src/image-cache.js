import { getToken } from './auth';

const get = async (_request, { rejected }) => ({ authorization: await getToken(rejected) });
export default { headers: { origins: [location.origin], get }, ignoreHeaders: ['authorization'] };

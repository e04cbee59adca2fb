"""Calling a service so that a lost answer does no harm."""

import math
import time

_REPEAT_PERIOD = 2.0


class Question:
    """Asks again now and then, as the answer is lost if the server has not found the client yet."""

    def __init__(self, client, request):
        self._client, self._request = client, request
        self._futures, self._asked_at = [], -math.inf

    def answer(self):
        """The answer to the earliest request that has one, or None so far."""
        for future in self._futures:
            if future.done():
                return future.result()
        if time.monotonic() - self._asked_at > _REPEAT_PERIOD and self._client.service_is_ready():
            self._futures.append(self._client.call_async(self._request))
            self._asked_at = time.monotonic()
        return None

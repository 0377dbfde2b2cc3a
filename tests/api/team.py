import httpx

import betagrid

PASSWORD = "a long enough phrase"
QUICK = {"model": "formula", "random": {"x": {"mean": 3, "std": 1}}, "limit_states": {"g": "x"}}
WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


def http(service, token=None, **options):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{service.url}/api/v1", headers=headers, trust_env=False, timeout=60, **options)


class Team:
    def __init__(self, service):
        self.service, self.operator, self.tokens = service, betagrid.Client(service.home), {}
        for name in ("owner", "colleague", "admin"):
            self.operator.add_user(name, PASSWORD, admin=name == "admin")
            self.tokens[name] = self.operator.add_token(name)

    def local(self, name):
        return self.operator.for_session(self.tokens[name])

    def remote(self, name):
        return betagrid.Client(url=self.service.url, token=self.tokens[name])

def check_views(exchange, model):
    pass
